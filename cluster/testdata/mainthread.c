// Preloaded in front of MPI, through its profiling interface, this prints for each
// call whether it came from the thread that started MPI, and for each reduction of
// numbers whether their buffer came from MPI_Alloc_mem.
#include <mpi.h>
#include <stdio.h>

static void report(const char *call) {
	int on_main;
	PMPI_Is_thread_main(&on_main);
	fprintf(stderr, "%s on %s thread\n", call, on_main ? "the main" : "another");
}

static void *allocated;

int MPI_Alloc_mem(MPI_Aint size, MPI_Info info, void *base) {
	report(__func__);
	int code = PMPI_Alloc_mem(size, info, base);
	allocated = *(void **)base;
	return code;
}

int MPI_Allreduce(const void *in, void *out, int n, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
	report(__func__);
	if (type == MPI_DOUBLE) fprintf(stderr, "numbers in %s memory\n", out == allocated ? "MPI's" : "other");
	return PMPI_Allreduce(in, out, n, type, op, comm);
}

int MPI_Test(MPI_Request *request, int *done, MPI_Status *status) {
	report(__func__);
	return PMPI_Test(request, done, status);
}

int MPI_Finalize(void) {
	report(__func__);
	return PMPI_Finalize();
}
