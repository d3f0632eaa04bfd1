"""Any tables of runs."""
