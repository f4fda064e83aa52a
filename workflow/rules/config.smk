# Read, validate and resolve the config. A fault in it stops the run before any job.

import copy
import sys
from functools import partial
from pathlib import Path

from batchshop.errors import InputError
from batchshop.pipeline.jobs.find_config import find_config
from batchshop.pipeline.jobs.status import Pipeline
from batchshop.workflow import SNAKEFILE

# So far `config` is from the command line, or from a workflow that includes this one. To tell which,
# we empty it and load a file, after which Snakemake applies the command line again. Our own config
# is not loaded by `configfile:`, whose parser lets a repeated key pass and reads 010 as 8.
GIVEN, CONFIG_FILES = copy.deepcopy(config), list(map(Path, workflow.configfiles))
config.clear()


configfile: Path(SNAKEFILE).parent / "workflow/defaults.yaml"


# Whether --replace-workflow-config was given, and the config of an including workflow, if any.
REPLACE = bool(config) and not config.pop("defaults_apply", False)
HANDED = {} if config == GIVEN else GIVEN
config.clear()
config.update(GIVEN)

try:
    PIPELINE = Pipeline(
        partial(find_config, Path(workflow.basedir), CONFIG_FILES, GIVEN, HANDED, REPLACE),
        origin=repr(HANDED),
    )
    PIPELINE.prepare()
except (InputError, OSError) as error:
    print(f"batchshop: {error}", file=sys.stderr)
    sys.exit(2)
