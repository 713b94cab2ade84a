"""Speed and quality figures. Each module has `main()`, which prints its own."""
