# Threads for built-in estimators and models, processes for your own.
name: auto
