"""What is set up before any command runs or the window opens."""
