"""Notebooks of release 1.0 import this module first. It is kept only to tell their users how to upgrade."""

from qcigv_lib.chain.earlier_releases import RENEW
from qcigv_lib.support.errors import InputError

raise InputError(RENEW)
