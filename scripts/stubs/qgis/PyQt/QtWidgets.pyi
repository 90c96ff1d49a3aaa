# QGIS puts QAction back where Qt 5 had it.
from PyQt6.QtGui import QAction as QAction
from PyQt6.QtWidgets import *
