LEFT_OUT += babel/ext/absent.c
NOT_IN_LIBRARY += babel/resume.c babel/ext/auth.c babel/input/challenge.c
