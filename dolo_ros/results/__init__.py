"""What is made of a run: its scores, its verdict, its folder and its report."""
