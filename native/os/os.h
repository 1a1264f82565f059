// Everything mmapkit asks of the operating system. posix/ and windows/ implement it.
#pragma once

#include "file.h"
#include "region.h"
#include "system.h"
#include "wait.h"
