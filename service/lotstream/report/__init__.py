"""Rules side by side, and the HTML page that shows them."""
