name: nervetrace
display_name: nervetrace
categories: [IO, Measurement, Annotation]
contributions:
  readers:
    - command: nervetrace.get_reader
      # Only what napari cannot read itself. The workbench offers to read any picture that is open.
      filename_patterns:
        ["*.nervetrace", "*.nervetrace-journal", "*.pdf", "*.docx", "*.doc", "*.odt", "*.rtf",
         "*.heic", "*.heif", "*.tsv", "*.txt", "*.xlsx", "*.edf", "*.bdf", "*.acq", "*.wav"]
  writers:
    - command: nervetrace.write_study
      display_name: nervetrace study
      layer_types: ["image*", "vectors*", "points*"]
      filename_extensions: [".nervetrace"]
  sample_data:
    - {key: healthy, display_name: Healthy nerve, command: nervetrace.healthy}
    - {key: block, display_name: Conduction block, command: nervetrace.block}
    - {key: dispersion, display_name: "Dispersion, no block", command: nervetrace.dispersion}
    - {key: report, display_name: A whole report, command: nervetrace.report}
  commands:
    - id: nervetrace.workbench
      title: Check and correct a nerve conduction study
      python_name: nervetrace.napari_plugin._workbench.dock:Workbench
    - id: nervetrace.get_reader
      title: Read a nerve conduction study
      python_name: nervetrace.napari_plugin._contributions:get_reader
    - id: nervetrace.write_study
      title: Save a nerve conduction study
      python_name: nervetrace.napari_plugin._contributions:write_study
    - id: nervetrace.healthy
      title: Open the sample of a healthy nerve
      python_name: nervetrace.napari_plugin._contributions:healthy
    - id: nervetrace.block
      title: Open the sample of conduction block
      python_name: nervetrace.napari_plugin._contributions:block
    - id: nervetrace.dispersion
      title: Open the sample of dispersion
      python_name: nervetrace.napari_plugin._contributions:dispersion
    - id: nervetrace.report
      title: Open the sample of a whole report
      python_name: nervetrace.napari_plugin._contributions:report
    - id: nervetrace.recorder
      title: Record a nerve conduction study
      python_name: nervetrace.napari_plugin._recorder.dock:RecorderWidget
  widgets:
    - command: nervetrace.workbench
      display_name: Workbench
    - command: nervetrace.recorder
      display_name: Recorder
