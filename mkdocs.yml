site_name: covidabm
site_description: Simulate an epidemic in a whole city, person by person.
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
nav:
  - First run: index.md
  - Guides:
      - Your own city: your-city.md
      - Write a policy: write-a-policy.md
      - The browser: browser.md
      - Experiments and clusters: experiments.md
      - Calibration: calibration.md
      - Checkpoints: checkpoints.md
      - Regional models: regional.md
  - The model:
      - Equations and defaults: model.md
      - Built-in policies: policies.md
      - Validation: validation.md
      - Speed: speed.md
      - The papers: papers.md
      - What it cannot tell you: limits.md
  - Reference:
      - Scenarios: scenarios.md
      - Data files: data-files.md
      - Results: results.md
      - Glossary: glossary.md
      - Interface: interface.md
