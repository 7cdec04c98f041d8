"""Starting the nodes' processes, and ending them."""
