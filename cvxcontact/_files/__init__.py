"""Reading and writing files. The public readers stand here, and their steps in the folders."""
