from validation._running import main

main("validation")
