"""What the engine publishes and what it can be asked, over ZeroMQ."""
