OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "alice"
// protocol: "five-qubit"
// inputs: [0, 1, 2, 3, 4]
// kept: [4]
// measured: [0, 1, 2, 3]
// shift: "IIIII"
// accept: {"0000": "I"}
// checksum: 4199713041
gate gxx q0,q1 { h q0; h q1; cz q0,q1; sdg q0; sdg q1; h q0; h q1; }
gate gyz q0,q1 { sdg q0; h q0; cz q0,q1; sdg q0; sdg q1; h q0; s q0; }
gate gxz q0,q1 { h q0; cz q0,q1; sdg q0; sdg q1; h q0; }
gate gzz q0,q1 { cz q0,q1; sdg q0; sdg q1; }
gate gxy q0,q1 { h q0; sdg q1; h q1; cz q0,q1; sdg q0; sdg q1; h q0; h q1; s q1; }
gate gy q0 { sdg q0; h q0; sdg q0; h q0; s q0; }
gate gx q0 { h q0; sdg q0; h q0; }
qreg q[5];
creg c[4];
gxx q[0],q[1];
gxx q[2],q[3];
gyz q[1],q[2];
gxz q[0],q[3];
gzz q[3],q[4];
gxy q[1],q[4];
gy q[4];
gx q[0];
gx q[1];
gy q[2];
gx q[3];
measure q[0] -> c[0];
measure q[1] -> c[1];
measure q[2] -> c[2];
measure q[3] -> c[3];
