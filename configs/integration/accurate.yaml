name: accurate
refine: 1
