OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "alice"
// protocol: "sample"
// inputs: [2, 2, 2, 2]
// kept: [0]
// measured: [2, 2, 1]
// shift: "XXII"
// accept: {"000": "I", "100": "Z"}
// checksum: 3745941074
// arrivals: [0, 1, 2, 3]
gate swap a,b { cx a,b; cx b,a; cx a,b; }
gate gzx q0,q1 { h q1; cz q0,q1; sdg q0; sdg q1; h q1; }
gate gx q0 { h q0; sdg q0; h q0; }
gate gyz q0,q1 { sdg q0; h q0; cz q0,q1; sdg q0; sdg q1; h q0; s q0; }
gate gy q0 { sdg q0; h q0; sdg q0; h q0; s q0; }
gate gz q0 { sdg q0; }
qreg q[3];
creg c[3];
barrier q[0],q[1],q[2];
reset q[2];
swap q[2],q[0];
barrier q[0],q[1],q[2];
reset q[2];
gzx q[0],q[2];
gx q[2];
measure q[2] -> c[0];
barrier q[0],q[1],q[2];
reset q[2];
swap q[2],q[1];
barrier q[0],q[1],q[2];
reset q[2];
gzx q[1],q[2];
gx q[2];
measure q[2] -> c[1];
gyz q[0],q[1];
gy q[0];
gz q[0];
gy q[1];
measure q[1] -> c[2];
