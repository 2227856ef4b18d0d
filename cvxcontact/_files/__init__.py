"""Reading and writing files, and handing matrices to other packages."""
