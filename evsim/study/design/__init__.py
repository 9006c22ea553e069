"""What a study is made of: models, stages of observation, cells and their records."""
