# conda env create --file environment.yml
# The dependencies are those of pyproject.toml, at the versions of constraints.txt.
name: batchshop
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[exact]
