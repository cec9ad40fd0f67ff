# For `--sdm conda`: the dependencies of pyproject.toml. See docs/install.md.
# No `nodefaults`: conda may ask for it as a channel, which a mirror does not have.
channels:
  - conda-forge
dependencies:
  - python >=3.11,<3.14
  - pip
  - pip:
      - "bioframe>=0.7"
      - "cooler>=0.10.3"
      - "filelock>=4"
      - "h5py>=3.11"
      - "hictkpy>=1.4"
      - "jinja2>=3.1"
      - "jsonschema>=4.20"
      - "matplotlib>=3.9"
      - "numpy>=2.0"
      - "pandas>=2.2.2"
      - "plotly>=6"
      - "psutil>=5.9.4"
      - "pybigtools>=0.3"
      - "pysam>=0.23"
      - "pyyaml>=6"
      - "requests>=2.32.2"
      - "scipy>=1.14"
      - "snakemake[reports]>=9.27,<10"
      - "threadpoolctl>=3.5"
      - "tqdm>=4.66"
      - "urllib3>=2.2"
      - "lammps[mpi]>=2025.7.22"
