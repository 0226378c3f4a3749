"""Pages about run folders. A folder is read as plain data: no task, law or scenario is loaded."""
