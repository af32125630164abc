"""The loop filters: deblocking and ALF."""
