LEFT_OUT += aodv/auth/absent.c
ifeq ($(VARIANTS),0)
LEFT_OUT += aodv/catalogue.c $(filter-out %/absent.c,$(shell find aodv/variants aodv/multicast -name '*.c'))
else
LEFT_OUT += aodv/variants/absent.c
endif

NOT_IN_LIBRARY += aodv/catalogue.c aodv/resume.c aodv/show/% aodv/multicast/% \
                  $(filter-out %/absent.c,$(shell find aodv/variants aodv/auth -name '*.c'))
