read_instance = None
