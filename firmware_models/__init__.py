"""What runs on a controller or a board, and the host end of the serial link."""
