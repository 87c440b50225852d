"""The load-step loop. It yields steps, and knows nothing of files or progress bars."""
