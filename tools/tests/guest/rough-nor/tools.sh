#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The usual tools and file systems, on NOR chips that are as rough as silicon.
# boards: rough-nor
# changes: ../nor/tools.dtsi
# share: long
# files: tools.cases
exec sh /data/tools.cases
