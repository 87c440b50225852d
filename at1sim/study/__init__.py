"""Many runs at once, and pictures of runs."""
