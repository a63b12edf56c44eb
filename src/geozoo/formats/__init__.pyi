from .readers import read_grid as read_grid
from .readers import read_las as read_las
from .readers import read_segy as read_segy
from .readers import read_table as read_table
