site_name: covidabm
site_description: Simulate an epidemic in a whole city, person by person.
theme:
  name: readthedocs
  highlightjs: false
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # Types are in the signatures, and a class's parameters are in its own docstring.
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            filters: ["!^_", "^__call__$", "!^model_config$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: true
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_root_full_path: true
            show_signature_annotations: true
            show_source: false
validation:
  omitted_files: warn
  anchors: warn
nav:
  - First run: index.md
  - Guides:
      - Your own city: your-city.md
      - A replica that stands for the city: replicas.md
      - Write a policy: write-a-policy.md
      - Write a space: write-a-space.md
      - People: people.md
      - Using it as a Mesa model: mesa.md
      - The browser: browser.md
      - Experiments and clusters: experiments.md
      - Calibration: calibration.md
      - Forecasts: forecasting.md
      - Checkpoints: checkpoints.md
      - Regional models: regional.md
  - The model:
      - Equations and defaults: model.md
      - Built-in policies: policies.md
      - Immunity, variants and vaccines: immunity.md
      - Other diseases, R0 and seasons: diseases.md
      - Validation: validation.md
      - Speed: speed.md
      - The papers: papers.md
      - What it cannot tell you: limits.md
  - Reference:
      - Scenarios: scenarios.md
      - Data files: data-files.md
      - Results: results.md
      - Plots: plots.md
      - Folders and flags: command-line.md
      - Glossary: glossary.md
      - Interface: interface.md
  - Classes and functions:
      - The model and its people: reference/model.md
      - Settings: reference/settings.md
      - Policies: reference/policies.md
      - Results and plots: reference/results.md
      - Experiments and calibration: reference/experiments.md
      - Regional models: reference/regional.md
