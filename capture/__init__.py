"""Where bytes come from and go to: ports, capture files and logs."""
