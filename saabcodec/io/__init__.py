"""Files and the shell: video in and out, safe outputs, and the commands' runner."""
