import gc
import os

from hypothesis import HealthCheck, settings

os.environ.setdefault("AT1SIM_NUM_THREADS", "1")  # the tests already run on all cores
gc.set_threshold(100_000)  # compiling makes many objects and little garbage

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
