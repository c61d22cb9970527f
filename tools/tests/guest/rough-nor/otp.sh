#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# User OTP, on NOR chips that are as rough as silicon.
# boards: rough-nor.dts
# share: long
# files: otp.cases
exec sh /data/otp.cases
