// Every source file of a Windows build gets this header first.
#pragma once

// The engine stops its threads from an atexit handler, which has to run before OpenSSL's state is freed. A DLL's
// handlers run too late: after node.exe's, and after Windows has killed the threads, perhaps with a lock held. So calls
// go to the function in windows.cc.
extern "C" int atexit(void (*handler)()) __asm__("frsAtOpensslExit");
