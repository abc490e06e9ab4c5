"""What people read: the HTML page, and the rows and sentences of the commands."""
