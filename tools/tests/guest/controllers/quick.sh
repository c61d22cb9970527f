#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# The cases of imitations.sh, on the three controllers that can lose data without a word.
# boards: like-cadence like-bspi like-qpic
# changes: no-engine.dtsi
# files: expected check-board imitations.cases
exec sh /data/imitations.cases
