"""What a study is made of: its settings become cells, and methods with their scores."""
