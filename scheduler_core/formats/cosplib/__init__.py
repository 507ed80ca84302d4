"""The workbooks of CoSPLib, a library of conference-scheduling problems."""
