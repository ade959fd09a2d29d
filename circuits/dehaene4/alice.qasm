OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "alice"
// protocol: "dehaene4"
// inputs: [0, 1, 2, 3]
// kept: [0]
// measured: [1, 2, 3]
// shift: "IIII"
// accept: {"000": "I"}
// checksum: 2021900142
gate gxz q0,q1 { h q0; cz q0,q1; sdg q0; sdg q1; h q0; }
gate gzy q0,q1 { sdg q1; h q1; cz q0,q1; sdg q0; sdg q1; h q1; s q1; }
gate gxx q0,q1 { h q0; h q1; cz q0,q1; sdg q0; sdg q1; h q0; h q1; }
gate gzx q0,q1 { h q1; cz q0,q1; sdg q0; sdg q1; h q1; }
qreg q[4];
creg c[3];
gxz q[1],q[2];
gzy q[0],q[2];
gxx q[0],q[3];
gzx q[0],q[1];
measure q[1] -> c[0];
measure q[2] -> c[1];
measure q[3] -> c[2];
