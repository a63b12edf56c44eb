from .errors import InputError as InputError
from .results.parts import part as part
from .studies.loading import load as load
from .studies.loading import load_example as load_example
from .studies.reporting import write_report as write_report
