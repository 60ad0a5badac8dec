# conda env create -f environment.yml, from the root of the checkout.
name: gowkit
channels:
  - conda-forge
dependencies:
  - python=3.11
  - numpy>=1.26
  - scipy>=1.11
  - pandas>=2.2.3
  - statsmodels>=0.14.2
  - formulaic>=1.2
  - matplotlib-base>=3.10
  - contourpy>=1.2
  - jinja2>=3.1
  - python-docx>=1.1
  - pillow>=10
  - ipywidgets>=8.1.2
  - anywidget>=0.9.13
  - jupyterlab>=4.0
  - ipykernel>=6.29
  - psutil>=5.9.8
  - joblib>=1.4
  - threadpoolctl>=3.2
  - tqdm>=4.66
  - openpyxl>=3.1
  - xlrd>=2.0.1
  - pyreadstat>=1.2.7
  - pyarrow>=15
  - charset-normalizer>=3.3
  - scikit-learn>=1.4
  - pip
  - pip:
      - mpltern>=1.0.5
      - causaldata>=0.1.5
      - rdata>=1.1
      - --editable .
