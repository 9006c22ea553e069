"""Computing what a study lacks: the driver, its workers, and the tasks that they run."""
