"""What any long calculation needs: compiled kernels, threads, executors, memory and progress."""
