import os
def main():
    import sys
    from workers.logs import log_to_standard_error
    log_to_standard_error("text", os.environ.get("SEMINARQ_LOG_LEVEL","info"), [])
    from workers.service import run_worker
    sys.exit(run_worker(int(sys.argv[-1]), None))
