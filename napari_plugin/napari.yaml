name: nervetrace
display_name: nervetrace
contributions:
  commands: []
  widgets: []
