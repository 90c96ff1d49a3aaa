"""What QGIS's own dialogs and forms cannot do by themselves. Nothing here needs numpy."""
