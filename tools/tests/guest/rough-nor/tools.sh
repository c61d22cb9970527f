#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The usual tools and file systems, on NOR chips that are as rough as silicon.
# boards: rough-nor.dts
# changes: ../nor/tools.dtsi
# share: long
# files: tools.cases
set -e
for chip in fm25q16-64k ft25h04-64k th25d-40la-64k ft25h02-8k; do
	flashsim $chip measured-times on
	flashsim $chip wel-falls either
done
SHARE=quick exec sh /data/tools.cases
